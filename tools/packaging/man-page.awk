# Turns a command's --help into a man page. help2man would run the example lines together.
# Variables: page, about, version, manual (a folder), and pages (all of them, with spaces between).

function roff(text) {
    gsub(/\\/, "\\\\e", text)
    gsub(/-/, "\\-", text)
    gsub(/'/, "\\(aq", text)
    while (sub(/`/, "\\fB", text)) {
        sub(/`/, "\\fR", text)
    }
    return "\\&" text
}

function enter(next_mode) {
    if (mode == "verbatim") {
        print ".fi"
    }
    if (next_mode == "verbatim") {
        print ".nf"
    }
    mode = next_mode
}

function section(title) {
    enter("")
    current = toupper(title)
    print ".SH \"" current "\""
}

BEGIN {
    print ".TH " toupper(page) " 1 \"\" \"unclip " version "\" \"User Commands\""
    print ".nh\n.ad l\n.SH NAME\n" page " \\- " about
}

sub(/^Usage: /, "") {
    section("Synopsis")
    enter("verbatim")
}

/^$/ {
    enter("")
    next
}

/^[A-Z].*:$/ {
    section(substr($0, 1, length($0) - 1))
    if (current == "EXAMPLES") {
        enter("verbatim")
    }
    next
}

mode == "verbatim" && /^( *unclip|  [a-z])/ {
    sub(/^ +/, "")
    print roff($0)
    next
}

# An option or a command. Two spaces end its name, or one where a flag and its operand fill the column.
/^  [^ ]/ {
    if (current == "EXAMPLES") {
        section("Options")
    }
    enter("item")
    sub(/^  /, "")
    name_length = length($0)
    if (match($0, /  /) || match($0, / [A-Z][a-z]/)) {
        name_length = RSTART - 1
    }
    print ".TP\n\\fB" roff(substr($0, 1, name_length)) "\\fR"
    $0 = substr($0, name_length + 1)
}

{
    if (current == "SYNOPSIS") {
        section("Description")
    } else if (mode != "text" && !(mode == "item" && /^( |$)/)) {
        enter("")
        print ".PP"
    }
    if (mode == "") {
        enter("text")
    }
    sub(/^ +/, "")
    print roff($0)
}

END {
    section("Exit status")
    print "0 when done, 1 after a failure, and 2 for a wrong call. Messages go to standard error."
    section("See also")
    count = split(pages, others, " ")
    for (i = 1; i <= count; i++) {
        if (others[i] != page) {
            print ".BR " roff(others[i]) " (1),"
        }
    }
    print "and the manual in\n" roff(manual) "."
}
