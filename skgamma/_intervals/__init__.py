"""One nested family of intervals, and the p-values that go with it, by Neyman's construction.

1. `reduction` turns a data set into a few statistics: an estimate, its standard error and estimates
   of the nuisance parameters.
2. `pivot` turns those and a tested value into a test statistic, which `training` makes nearly a
   standard normal at every point.
3. `neyman` finds its critical values for each tested value, and `fitting` raises them until a
   search of all of Gamma finds no prior under which the test rejects too often.
4. `family` inverts the test: an interval holds the values that are not rejected.
"""
