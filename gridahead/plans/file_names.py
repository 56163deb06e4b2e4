"""The files of a day's plan. They stand apart, so that naming one does not load the optimiser."""

PLAN_FORMAT = 1
SCHEDULE, FORECAST, REPORT, SUMMARY = "schedule.csv", "forecast.csv", "report.html", "plan.json"
REVISION = "revision.csv"
PLAN_FILES = (SCHEDULE, FORECAST, REPORT, REVISION, SUMMARY)
