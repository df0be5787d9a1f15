# shellcheck shell=bash
# Completion for valvegated, valvectl and valvesim. tests/service/ keeps it in step with --help.

# Offers those lines of standard input that start with the word at the cursor.
_valvegate_offer_lines() {
    local line quoted typed=${COMP_WORDS[COMP_CWORD]}
    while IFS= read -r line; do
        printf -v quoted %q "$line"
        if [[ $quoted == "$typed"* ]]; then
            COMPREPLY+=("$quoted")
        fi
    done
}

_valvegate_offer() {
    _valvegate_offer_lines < <(printf '%s\n' "$@")
}

# Offers the names in the "valves" array of the JSON that a command prints.
_valvegate_offer_valves() {
    _valvegate_offer_lines < <(timeout 1 "$@" 2>/dev/null | sed 's/.*"valves": *\[//' |
        grep -o '{"name": *"[^"\\]*"' | cut -d '"' -f 4)
}

# Reads the words before the cursor. Sets `words` to those that are no options, and `target` to the
# option that names the socket or the file. Fails if the cursor is at an option's value.
_valvegate_read_line() {
    local i
    COMPREPLY=() words=() target=()
    for ((i = 1; i < COMP_CWORD; i++)); do
        case ${COMP_WORDS[i]} in
        -c | --config | -s | --socket)
            target=("${COMP_WORDS[@]:i:2}")
            if ((++i == COMP_CWORD)); then
                compopt -o default 2>/dev/null
            fi
            ;;
        --record)
            if ((++i == COMP_CWORD)); then
                compopt -o default 2>/dev/null
            fi
            ;;
        -n | --count | --seconds | --format | --at | --via | --serial) ((++i)) ;;
        -*) ;;
        *) words+=("${COMP_WORDS[i]}") ;;
        esac
    done
    ((i == COMP_CWORD))
}

_valvegate_is_at_option() {
    [[ ${COMP_WORDS[COMP_CWORD]} == -* ]]
}

_valvegated() {
    local words target
    _valvegate_read_line || return 0
    _valvegate_offer --config --check --help --version
}

_valvectl() {
    local words target
    # Each command, with its own options.
    local -A commands=(
        [status]=''
        [watch]='--seconds'
        [errors]='--active --count --clear'
        [trace]='--changes --record --seconds --config'
        [reset]=''
        [stop]=''
        [release]=''
        [set]='--seconds'
        [param]='--raw'
        [sdo]=''
        [backup]='--yes'
        [diff]=''
        [restore]=''
        [calibrate]='--yes'
        [eds]=''
        [map]='--config --format'
        [scan]='--bitrates --at'
        [address]='--via --serial --at --yes'
        [bitrate]='--via --at --yes'
        [store]='--at --yes'
        ['restore-defaults']='--at --yes'
        [restart]='--at --yes'
        ['align-ids']='--at --yes'
        ['pdo-layout']='--at --yes'
        [transmission]='--at --yes'
        ['emergency-consumer']='--at --yes'
        ['clear-counters']='--at --yes'
        [uds]='--at --yes'
    )
    if ! _valvegate_read_line; then
        if [[ ${COMP_WORDS[COMP_CWORD - 1]} == --format ]]; then
            _valvegate_offer csv json st
        fi
        return 0
    fi
    if _valvegate_is_at_option; then
        # shellcheck disable=SC2086 # a list of words
        _valvegate_offer --socket --json --help --version ${commands[${words[0]:-none}]}
        return
    fi
    case ${#words[@]}:${words[0]} in
    0:) _valvegate_offer "${!commands[@]}" ;;
    1:status | 1:watch | 1:errors | 1:reset | 1:set | 1:calibrate)
        _valvegate_offer_valves "$1" "${target[@]}" --json status
        ;;
    1:address | 1:bitrate | 1:store | 1:restore-defaults | 1:restart | 1:align-ids | \
        1:pdo-layout | 1:transmission | 1:emergency-consumer | 1:clear-counters | 2:uds)
        _valvegate_offer_valves "$1" "${target[@]}" --json status
        ;;
    1:eds) compopt -o default 2>/dev/null ;;
    1:backup | 1:diff | 1:restore | 2:param | 2:sdo)
        _valvegate_offer_valves "$1" "${target[@]}" --json status
        ;;
    2:backup | 2:diff | 2:restore) compopt -o default 2>/dev/null ;;
    1:param) _valvegate_offer list get set ;;
    1:sdo) _valvegate_offer read write ;;
    1:trace)
        _valvegate_offer_valves "$1" "${target[@]}" --json status
        compopt -o default 2>/dev/null
        ;;
    2:trace) compopt -o default 2>/dev/null ;;
    1:uds) _valvegate_offer identify read write ;;
    2:pdo-layout) _valvegate_offer standard with-mode 16-bit 8-bit 8-bit-inverted ;;
    2:calibrate)
        _valvegate_offer transducer-setup transducer valve swivel-offset swivel-gain leakage reset
        ;;
    esac
}

_valvesim() {
    local words target
    _valvegate_read_line || return 0
    if _valvegate_is_at_option; then
        _valvegate_offer --config --json --help --version
        return
    fi
    case ${#words[@]}:${words[0]} in
    0:)
        _valvegate_offer status errors fault clear silence power enable lever analog preset read \
            option replace address bitrate sdo twin
        ;;
    1:*) _valvegate_offer_valves "$1" "${target[@]}" status --json ;;
    2:silence | 2:enable | 3:option) _valvegate_offer on off ;;
    2:power) _valvegate_offer on off cycle ;;
    esac
}

complete -F _valvegated valvegated
complete -F _valvectl valvectl
complete -F _valvesim valvesim
