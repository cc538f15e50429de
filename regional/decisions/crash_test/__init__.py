"""Decision crash tests (Chlumsky 2017): how often does the whole procedure reach the right decision?"""
