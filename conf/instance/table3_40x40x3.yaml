customers: 40
sites: 40
periods: 3
