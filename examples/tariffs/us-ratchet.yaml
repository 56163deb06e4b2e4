# United States: a ratchet, which bills at least 80% of the highest peak of the last eleven months.
# The prices are illustrative. Put in those of your own tariff sheet, and add your meter under `data:`.
#
# Worked bills, June to August 2025. The load is 100 kW, but 400 kW on 15 July from 15:00 to 16:00.
#             energy, at 0.07            demand, at 12                               total
#   June      72,000 kWh   5,040.00      80% of the stated 250 = 200 kW   2,400.00    7,440.00
#   July      74,700 kWh   5,229.00      its own peak, 400 kW             4,800.00   10,029.00
#   August    74,400 kWh   5,208.00      80% of July's 400 = 320 kW       3,840.00    9,048.00
timezone: America/New_York
currency: USD
tariff:
  import: 0.07
  demand_charges:
    - name: demand
      price_per_kw: 12
      interval: 15min
      ratchet: {share: 80%, months: 11}
      earlier_peaks_kw: {2024-08: 250}  # from old bills, for months that the meter's files do not cover
