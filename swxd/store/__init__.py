"""The state database: samples, forecasts as issued, alerts, and where the daemon had got to."""
