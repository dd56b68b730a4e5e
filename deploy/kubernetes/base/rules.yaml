# The rules that the pods put in force. A file with no settings means the defaults.
# "scorestream rules init" writes one to start from.
