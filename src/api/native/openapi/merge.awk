# Merges OpenAPI fragments into one document. Each is block-style YAML, indented by two spaces, with
# any of `paths`, `components` and, in one file only, the other top-level keys.

FNR == 1 { section = "head"; in_components = 0 }
/^ *(#|$)/ { next }
/^paths:/ { section = "paths"; in_components = 0; next }
/^components:/ { in_components = 1; next }
/^[^ ]/ { section = "head"; in_components = 0 }
in_components && /^  [^ ]/ {
    section = $1
    if (!(section in text)) {
        kinds[++kind_count] = section
        text[section] = ""
    }
    next
}
{ text[section] = text[section] $0 "\n" }

END {
    printf "%spaths:\n%scomponents:\n", text["head"], text["paths"]
    for (i = 1; i <= kind_count; i++)
        printf "  %s\n%s", kinds[i], text[kinds[i]]
}
