"""Two ways to state a program, and one way to hear how its solve ended.

`program` is Pyomo's, row by named row, for the models that CPLEX may solve. `sparse` takes whole arrays,
because at 50,000 variables Pyomo needs several times longer to build a model than HiGHS to solve it.
"""
