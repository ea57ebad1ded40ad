"""The integrals of Stokes and Vening Meinesz, summed over rings."""
