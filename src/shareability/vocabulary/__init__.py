"""The words that every other package uses: trips, rules, scenarios, options, tables and errors."""
