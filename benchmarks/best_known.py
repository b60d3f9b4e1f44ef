"""Reference values, all at K = 10 steps."""

# The generator at seed 1 with 50 scenarios, by (customers and sites, periods), at ε = 0.025, 0.05 and 0.5.
# They come from long searches with an earlier prototype, and are not proven optimal.
EPSILONS = (0.025, 0.05, 0.5)
GENERATED = {
    (15, 3): (562.16, 580.13, 687.36),
    (15, 5): (367.88, 373.67, 419.83),
    (30, 3): (839.89, 870.33, 1040.39),
    (30, 5): (540.45, 549.22, 647.48),
    (40, 3): (1056.11, 1082.18, 1268.75),
    (40, 5): (612.05, 624.11, 720.97),
}

# Real demand on made-up networks, by ε. The same holds for these.
REAL = {"chickenpox": {0: 3928.5, 1: 4604.6, 4: 5033.6}, "avocado": {0: 1_849_077, 1e8: 2_025_979, 1e9: 2_402_208}}

# Regional networks by (customers × sites, radius). These too are the best of many searches, and not proven optimal.
REGIONAL = {
    ("150x100", 0): 40305.1,
    ("150x100", 10): 43800.3,
    ("300x300", 0): 73428.3,
    ("300x300", 10): 78901.3,
    ("1000x100", 10): 283930.3,
}

# Proven optima of the capacitated location problems in J. E. Beasley's OR-Library.
ORLIB = {
    "cap41": 1040444.375, "cap42": 1098000.450, "cap43": 1153000.450, "cap44": 1235500.450,
    "cap51": 1025208.225, "cap61": 932615.750, "cap62": 977799.400, "cap63": 1014062.050,
    "cap64": 1045650.250, "cap71": 932615.750, "cap72": 977799.400, "cap73": 1010641.450,
    "cap74": 1034976.975, "cap81": 838499.288, "cap82": 910889.563, "cap83": 975889.563,
    "cap84": 1069369.525, "cap91": 796648.438, "cap92": 855733.500, "cap93": 896617.538,
    "cap94": 946051.325, "cap101": 796648.437, "cap102": 854704.200, "cap103": 893782.112,
    "cap104": 928941.750, "cap111": 826124.713, "cap112": 901377.213, "cap113": 970567.750,
    "cap114": 1063356.488, "cap121": 793439.563, "cap122": 852524.625, "cap123": 895302.325,
    "cap124": 946051.325, "cap131": 793439.562, "cap132": 851495.325, "cap133": 893076.712,
    "cap134": 928941.750,
}  # fmt: skip

# Proven optima of its larger problems, and of Avella and Boccia's (2009) as Guastaroba and Speranza (2012) give them.
HARD = {
    "capa_8000": 19240822.449, "capa_10000": 18438046.543, "capa_12000": 17765201.949, "capa_14000": 17160439.012,
    "capb_5000": 13656379.578, "capb_6000": 13361927.449, "capb_7000": 13198556.434, "capb_8000": 13082516.496,
    "capc_5000": 11646596.974, "capc_5750": 11570340.289, "capc_6500": 11518743.744, "capc_7250": 11505767.394,
    "i300_1": 16350.66, "i300_2": 15948.44, "i300_6": 11251.19, "i300_8": 11377.34,
    "i300_11": 10023.94, "i300_12": 9336.64, "i300_16": 9158.79, "i300_17": 9171.67,
    "i500_1": 26412.41, "i500_6": 15756.82, "i500_11": 13437.72, "i500_16": 12584.49,
}  # fmt: skip
