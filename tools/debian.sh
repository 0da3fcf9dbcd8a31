# Unpacks Debian's packages into a private folder, from the mirror that this system's apt uses. It installs nothing.

# unpack_debian FOLDER SUITE ARCHITECTURE PACKAGE...: the packages and all that they depend on.
unpack_debian() {
    local folder=$1 suite=$2 architecture=$3 state=$1.apt mirror package link
    shift 3
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    [ -n "$mirror" ] || { echo "apt knows of no Debian mirror: this needs Debian, after 'apt-get update'" >&2; return 1; }

    mkdir -p "$folder" "$state"/{lists,archives}/partial
    touch "$state/status"
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" > "$state/sources.list"
    cat > "$state/apt.conf" <<END
Dir::State "$state";
Dir::State::status "$state/status";
Dir::Cache "$state";
Dir::Etc::SourceList "$state/sources.list";
Dir::Etc::SourceParts "/dev/null";
APT::Architecture "$architecture";
APT::Architectures "$architecture";
APT::Install-Recommends "false";
APT::Sandbox::User "$(id -un)";
APT::Update::Error-Mode "any";
Acquire::Languages "none";
END
    # The system's own hooks tidy the system's own folders.
    printf '#clear %s;\n' APT::Update::Pre-Invoke APT::Update::Post-Invoke APT::Update::Post-Invoke-Success >> "$state/apt.conf"
    apt-get -qq --config-file "$state/apt.conf" update
    apt-get -qq --config-file "$state/apt.conf" install --download-only "$@"

    for package in "$state"/archives/*.deb; do
        dpkg-deb --extract "$package" "$folder"
    done
    # An absolute link would lead out of the folder.
    find "$folder" -type l -lname '/*' | while read -r link; do
        ln --symbolic --force --no-dereference --relative "$folder$(readlink "$link")" "$link"
    done
}
