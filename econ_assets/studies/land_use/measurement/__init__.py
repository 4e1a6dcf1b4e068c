"""What the paper measures: national series, cities, farmland prices, and the regressions on them.

`city-boxes.csv` and `communes-1950.csv` hold parameters that Nicolas Coeurdacier, Florian Oswald and Marc
Teignier chose by hand. They are transcribed from the replication package (Zenodo record 15814459, CC BY 4.0).
"""
