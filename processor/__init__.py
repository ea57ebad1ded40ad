"""The mathematics and its value types. Pure: no files, ports, clock or printing.

h is ellipsoidal height, H levelled height and N = h − H. A difference is *to* minus *from*.
Azimuths run clockwise from north. ξ = −∂N/∂north and η = −∂N/∂east.
"""
