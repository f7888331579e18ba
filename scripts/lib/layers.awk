# Reads the table of folders in the first file, top first, and fails if any of the other files
# includes a header from a folder above its own, or is in a folder that the table lacks.

FNR == NR {
    if (match($0, /^\| `(core|fs)\/[a-z]+` /)) {
        split(substr($0, 4, RLENGTH - 5), parts, "/")
        height[parts[2]] = -FNR
    }
    next
}

FNR == 1 {
    split(FILENAME, parts, "/")
    own = parts[2]
    if (!(own in height))
        complain("its folder is not in the table of docs/architecture.md")
}

/^#include "[a-z]+\// {
    split($2, parts, /["\/]/)
    if (!(parts[2] in height) || height[parts[2]] > height[own])
        complain(own " may not include " $2 ", which is above it")
}

function complain(reason) {
    print FILENAME ":" FNR ": " reason
    failed = 1
}

END { exit failed }
