"""The method, a step to a module. `whole.pool` calls the steps in a row, and `stages` calls them on Spark.

records -> snap -> trips -> fit by slice -> street_times
trips + street_times -> links -> match by window -> seams -> rides -> results
"""
