"""`gridahead serve`: the schedule, the page and the API, each in a process that is started again if it dies."""
