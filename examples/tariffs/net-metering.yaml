# Monthly blocks with net metering: export is taken off the import, and credit is carried forward.
# The prices are illustrative. Put in those of your own tariff sheet, and add your meter under `data:`.
#
# Worked bills, April and May 2025. The site imports 1 kW, but in April it exports 4 kW from 10:00 to 16:00.
#   April    energy    540 kWh in − 720 kWh out = −180 kWh × 0.10 = −18.00, kept as credit      0.00
#            fixed                                                                             10.00
#            minimum   the top-up to 15                                                         5.00
#            total                                                                             15.00
#   May      energy    744 kWh: 500 × 0.10 + 244 × 0.15 = 86.60, less the credit of 18.00      68.60
#            fixed                                                                             10.00
#            total                                                                             78.60
timezone: America/Phoenix
currency: USD
tariff:
  import:
    blocks:
      - {up_to_kwh: 500, price: 0.10}
      - {price: 0.15}
  net_metering: {credit_expires: mar}  # what is left after March's bill lapses
  fixed_per_month: 10
  minimum_per_month: 15
