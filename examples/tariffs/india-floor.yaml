# India: demand in kVA, billed on at least 75% of the contract. A minimum in kW, as in Flanders, is the same key.
# The prices are illustrative. Put in those of your own tariff sheet, and add your meter under `data:`.
#
# Worked bills, April and May 2025. The load is 90 kW, but 180 kW on 20 May from 11:00 to 12:00.
#            energy, at 7               demand, at 400 per kVA                               total
#   April    64,800 kWh   453,600.00    the floor, 135 kW / 0.9 = 150 kVA   60,000.00   513,600.00
#   May      67,050 kWh   469,350.00    the peak, 180 kW / 0.9 = 200 kVA    80,000.00   549,350.00
timezone: Asia/Kolkata
currency: INR
tariff:
  import: 7
  demand_charges:
    - name: billing demand
      price_per_kva: 400
      power_factor: 0.9
      interval: 30min
      floor_kw: 135  # 75% of a contract for 200 kVA, times the power factor
