"""The scheduling problem as a mixed-integer programme that never overstates a cost, solved by HiGHS."""
