# Australia: a price for each kW and each day of the billing period.
# The prices are illustrative. Put in those of your own tariff sheet, and add your meter under `data:`.
#
# Worked bill, 14 June to 13 July 2025. The load is 4 kW, but 20 kW on Wednesday 18 June from 17:00 to 17:15, and
# 30 kW on Sunday 22 June from 17:00 to 18:00, which is outside the window.
#   energy   720 h × 4 kW + 4 + 26 = 2,910 kWh × 0.25                    727.50
#   demand   the half hour's mean, (20 + 4) / 2 = 12 kW × 0.40 × 30      144.00
#   fixed    30 days × 1.50                                               45.00
#   total                                                                916.50
timezone: Australia/Sydney
currency: AUD
tariff:
  billing_day: 14
  import: 0.25
  export: 0.05
  demand_charges:
    - {name: peak demand, price_per_kw_day: 0.40, interval: 30min, from: "15:00", to: "21:00", days: weekday}
  fixed_per_day: 1.50
