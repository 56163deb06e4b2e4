"""From the files a site has to clean, even series in UTC."""
