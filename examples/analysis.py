import matplotlib.pyplot as plt
import pandas as pd

totals = pd.read_csv("sales.csv").groupby("region")["revenue"].sum()
print(totals.to_string())
totals.to_csv("totals.csv")
totals.plot.bar(title="Revenue by region", rot=0)
plt.show()
