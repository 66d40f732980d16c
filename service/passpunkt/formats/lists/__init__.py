"""Point lists: which columns hold the coordinates, and how the list is written back.

| Stage | Modules |
|---|---|
| Cut the first rows into cells | `separator_trial`, `header`, `sample` |
| Choose the columns of coordinates | `shape`, `candidates`, `column_resolver`, `pass_point_columns`, `layout` |
| Weigh what the list says in words | `hints`, which names the others |
| Read all rows | `reader` for the coordinates, `sections` for further headers, `extra_columns` for all others |
| Transform a list and write it | `rewrite`, `row_transformer`, `result_cells`, `writers`, `labels` |
| Read a small list into memory | `small_lists`, `pass_points`, `named_tables` |

A column's `index` counts from 0. Messages and options count columns from 1.
"""
