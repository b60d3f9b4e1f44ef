customers: 15
sites: 15
periods: 3
