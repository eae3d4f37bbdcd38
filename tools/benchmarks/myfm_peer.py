"""Prints myfm's error on test ratings, and the seconds of its fit.

Arguments: files of training and of test ratings, and the numbers of rows and columns.
myfm is told who rated what, and has rank 10 and 200 sweeps.
"""
import sys
import time

import myfm
import numpy as np
from scipy import sparse


def with_partners(rated: sparse.csr_matrix) -> sparse.csr_matrix:
    weights = 1 / np.sqrt(np.maximum(rated.sum(1).A1, 1))
    return sparse.hstack([sparse.eye(rated.shape[0]), sparse.diags(weights) @ rated]).tocsr()


def relations(ratings: np.ndarray, sides: list[sparse.csr_matrix]) -> list[myfm.RelationBlock]:
    return [myfm.RelationBlock(ratings[:, end] - 1, side) for end, side in enumerate(sides)]


train, test = (np.loadtxt(path, dtype=int) for path in sys.argv[1:3])
rows, columns = map(int, sys.argv[3:5])
rated = sparse.csr_matrix((np.ones(len(train)), (train[:, 0] - 1, train[:, 1] - 1)), (rows, columns))
sides = [with_partners(rated), with_partners(rated.T.tocsr())]
started = time.time()
model = myfm.MyFMRegressor(rank=10).fit(
    None, train[:, 2].astype(float), X_rel=relations(train, sides), n_iter=200, n_kept_samples=195,
    group_shapes=[rows, columns, columns, rows],
)
seconds = time.time() - started
errors = model.predict(None, relations(test, sides)).clip(1, 5) - test[:, 2]
print(np.sqrt(np.mean(errors**2)), seconds)
