"""The data side: national series, cities from maps and satellites, farmland prices and regressions.

`city-boxes.csv` and `communes-1950.csv` hold parameters that Nicolas Coeurdacier, Florian Oswald and Marc
Teignier chose by hand. They are transcribed from the replication package (Zenodo record 15814459, CC BY 4.0).
"""
