"""A case from routes and their riders: hubs, rules, demand and uncertainty."""
