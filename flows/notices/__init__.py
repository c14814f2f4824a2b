"""Tell somebody what is new after each run: `state` says how a store stands, `news` what has changed."""
