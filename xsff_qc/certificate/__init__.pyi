from ._charges import on_site_algebra as on_site_algebra
