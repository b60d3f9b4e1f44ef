# The paper's Tables 9 and 10: every solver on every size.
instance: [table3_15x15x3, table3_15x15x5, table3_30x30x3, table3_30x30x5, table3_40x40x3, table3_40x40x5]
solver: [ga, paper, saa, robust, oa]
epsilon: 0.05
