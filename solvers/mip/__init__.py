"""The declarative model, solved by HiGHS, CBC or GLPK."""
