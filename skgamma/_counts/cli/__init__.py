"""The ``skgamma`` command: from files of counts to a table of estimates."""
