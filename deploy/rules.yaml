# The rules that Compose mounts. A file with no settings means the defaults.
# "scorestream rules init" writes one to start from.
