def refresh_report(study):
    pass
