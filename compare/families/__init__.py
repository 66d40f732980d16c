"""The families of jobs. Each makes synthetic inputs from a seed, and knows their truth without passpunkt."""

from compare.families import data_sets, fits, lists, networks, requests, worded_lists
from compare.jobs import Family

FAMILIES = [
    Family("large-fits", 19, fits.large_fit_job),
    Family("large-meshes", 4, fits.large_mesh_job),
    Family("large-networks", 3, networks.large_network_job),
    Family("fits", 152, fits.fit_job),
    Family("meshes", 45, fits.mesh_job),
    Family("networks", 70, networks.network_job),
    Family("data-sets", 150, data_sets.single_data_set_job),
    Family("deliveries", 16, data_sets.delivery_job),
    Family("lists", 1500, lists.text_list_job),
    Family("worded-lists", 260, worded_lists.worded_list_job),
    Family("workbooks", 100, lists.workbook_job),
    Family("gsi", 32, lists.gsi_job),
    Family("requests", 480, requests.request_job),
    Family("python", 180, requests.transformer_job),
]
"""The slowest come first, so that both cores are busy to the end."""
