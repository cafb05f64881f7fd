# Bash completion for unclip and unclipd. It reads their --help, so it knows what the installed version does.

# The words that may follow flag $1, given the help in $2. Fails if that flag takes no operand.
_unclip_operands() {
    local line operand
    line=$(grep -m 1 -E -e "^  $1 [^ ]" <<<"$2") || return 1
    read -r _ operand _ <<<"$line"
    if [[ $1 =~ ^--(preset|damage)$ ]]; then
        grep -oE '[a-z]+((,| or) [a-z]+)+' <<<"$line" | sed -E 's/,| or\b//g'
    elif [[ $1 == --threshold ]]; then
        echo auto
    elif [[ $operand =~ ^[a-z]+(\|[a-z]+)+$ ]]; then
        echo "${operand//|/ }"
    fi
}

_unclip() {
    local program=${1/#\~\//$HOME/} current=$2 previous=$3 help words command=() offers_files=false
    if [[ ${program##*/} != unclipd ]] && ((COMP_CWORD > 1)); then
        command=("${COMP_WORDS[1]}")
    fi
    help=$("$program" "${command[@]}" --help 2>/dev/null) || return

    if [[ $previous =~ ^--[a-z-]+$ ]] && words=$(_unclip_operands "$previous" "$help"); then
        if [[ $previous == --dictionary ]]; then
            words=dct offers_files=true
        fi
    elif [[ $current == -* ]]; then
        words="--help $(grep -oE -e '--[a-z][a-z-]+' <<<"$help")"
    elif [[ ${command[0]-} == ctl && $previous =~ ^(get|set)$ ]]; then
        words=$("$program" restore --help |
            sed -n '/^Parameters:/,$ { /--preset\|--dictionary/d; s/^  --\([a-z-]*\).*/\1/p; }')
    elif [[ ${command[0]-} == dictionary ]]; then
        words="dct $(_unclip_operands --preset "$("$program" restore --help)")"
        offers_files=true
    elif [[ ${command[0]-} == ctl ]] || ((COMP_CWORD == 1)); then
        words=$(sed -n '/^Examples:/q; s/^  \([a-z][a-z]*\) .*/\1/p' <<<"$help")
    fi
    # With no word to offer, bash completes file names.
    mapfile -t COMPREPLY < <(compgen -W "${words-}" -- "$current" | sort -u)
    if $offers_files && ((${#COMPREPLY[@]})); then
        compopt -o filenames 2>/dev/null
        mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -d -- "$current"; compgen -f -X '!*.ucd' -- "$current")
    fi
}

complete -o default -F _unclip unclip unclipd
