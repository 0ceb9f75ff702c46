"""Following the files of a growing log or recording, so that each row counts once.

A row is *open* until the bin or window that it lies in is taken, and *finished* after
that. The `ledger` has an `entry` for each file, which holds that file's open rows. A
file that has changed is read again and takes over the rows of its earlier entry, a file
that has gone keeps them, and the snapshots are made from the open rows of all entries.

Start at `follower`, which does one run. Only the two ends of a run tell edges from
samples: `readers` turn a file into rows, and `bins` or `windows` rows into snapshots.
"""
