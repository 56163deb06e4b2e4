"""A record of the OpenEI Utility Rate Database in; the ordinary settings of a tariff out."""
