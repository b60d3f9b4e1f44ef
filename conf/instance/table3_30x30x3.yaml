customers: 30
sites: 30
periods: 3
