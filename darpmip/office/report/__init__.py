"""Reports of a plan for planners and drivers: schedules, plots, a workbook and one HTML page.

`folder.write_report` writes them all. Most are made from the manifests of `manifest`, which list
each vehicle's stops. Since planners read the reports, these call a request a *trip*.
"""
