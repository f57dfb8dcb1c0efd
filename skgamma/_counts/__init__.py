"""The wing for counts. It builds on the method, and only the public modules import it."""
