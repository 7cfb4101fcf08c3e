# Joins the library's C files, given as arguments, into one. Each private header is pasted in where
# it is first included; the public header stays a file of its own.

# Gives each file one name, however it is reached.
function normal(path) {
    while (sub(/[^\/.][^\/]*\/\.\.\//, "", path))
        ;
    return path
}

function paste(path,    folder, line, part, header, status) {
    folder = path
    sub(/[^\/]*$/, "", folder)
    printf "\n/* ---- %s ---- */\n\n", substr(path, length(folder) + 1)
    while ((status = (getline line < path)) > 0) {
        if (line !~ /^#include "/) {
            print line
            continue
        }
        split(line, part, "\"")
        header = normal(folder part[2])
        if (seen[header]++)
            continue
        if (header ~ /\/ngxpool\.h$/)
            print "#include \"ngxpool.h\""
        else
            paste(header)
    }
    if (status < 0) {
        print "cannot read " path > "/dev/stderr"
        exit 1
    }
    close(path)
}

BEGIN {
    print "/*"
    print " * ngxpool " version " in one file, generated from poolproof's core/ folder."
    print " * Keep ngxpool.h beside it, compile as C11, and link with -pthread."
    print " *"
    while ((getline text < license) > 0)
        print (text == "" ? " *" : " * " text)
    print " */"
    print "#ifndef _GNU_SOURCE\n#define _GNU_SOURCE\n#endif"
    for (i = 1; i < ARGC; i++)
        if (ARGV[i] ~ /\.c$/)
            paste(ARGV[i])
}
