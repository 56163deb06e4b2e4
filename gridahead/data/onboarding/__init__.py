"""From the files that a user has to a site.yaml that works."""
