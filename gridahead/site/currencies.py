"""The size of a price in each currency, only as closely as is needed to tell a price per kWh from one per MWh."""

# By about how many of their units make a US dollar, rounded up.
_BY_SIZE = {
    1.5: "€ £ USD EUR GBP CHF CAD AUD NZD SGD BGN BAM AZN JOD KWD BHD OMR FJD BND",
    5: "PLN RON BRL ILS AED SAR QAR MYR PEN GEL TND XCD WST PGK",
    15: "DKK NOK SEK CNY HKD MAD GTQ BOB TTD BWP GHS SCR MVR",
    50: "CZK MXN ZAR THB TWD TRY UAH UYU EGP MUR NAD ZMW MDL HNL",
    200: "JPY INR PHP ISK KES BDT NPR RUB RSD ALL MKD DOP JMD ETB DZD XPF VUV",
    600: "LKR HUF PKR KZT XOF XAF CRC AMD",
    5000: "KRW CLP COP ARS NGN TZS UGX RWF MWK MNT MMK KHR IQD",
    30000: "IDR VND PYG LAK UZS",
}
UNITS_PER_DOLLAR = {code: size for size, codes in _BY_SIZE.items() for code in codes.split()}
DEAR_DOLLARS_PER_KWH = 2.0
MARKET_CAP_DOLLARS = 20.0  # for a kWh. The highest, Australia's, is about 15


def dear_kwh_price(currency: str) -> float:
    """More than a kWh usually costs anywhere. An unknown currency is taken to be like the dollar."""
    return DEAR_DOLLARS_PER_KWH * UNITS_PER_DOLLAR.get(currency.upper(), UNITS_PER_DOLLAR["USD"])
