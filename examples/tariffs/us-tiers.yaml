# United States: a demand charge in tiers, where each kW has the price of its own tier.
# The prices are illustrative. Put in those of your own tariff sheet, and add your meter under `data:`.
#
# Worked bill, June 2025. The load is 100 kW, but 260 kW on the 10th from 14:00 to 14:15.
#   energy   720 h × 100 kW + 40 = 72,040 kWh × 0.08     5,763.20
#   demand   50 kW × 14 + 150 kW × 11 + 60 kW × 8        2,830.00
#   fixed                                                   75.00
#   total                                                8,668.20
timezone: America/Chicago
currency: USD
tariff:
  import: 0.08
  demand_charges:
    - name: demand
      interval: 15min
      tiers:
        - {up_to_kw: 50, price_per_kw: 14}
        - {up_to_kw: 200, price_per_kw: 11}
        - {price_per_kw: 8}
  fixed_per_month: 75
  minimum_per_month: 500
