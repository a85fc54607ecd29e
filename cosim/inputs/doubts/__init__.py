"""The last stage: asks whether what was read is believable.

Each check looks at the result and at what the file holds beside it. It yields warnings, or refuses where the result is
surely of no use. A new check is one function and one line in its module's `about_` function.
"""
