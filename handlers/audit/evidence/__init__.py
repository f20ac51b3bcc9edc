"""The pack that an auditor takes away."""
