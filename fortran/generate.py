"""Write the Fortran module: its template, filled with the constants, types and functions of the public headers.

    generate.py TEMPLATE HEADER... > MODULE

Each function becomes a subroutine with the same arguments and a last one, ierr. A parameter of a type that
`translate` does not know stops the build, so the module cannot fall behind the headers.
"""
from __future__ import annotations

import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

OBJECTS = ("Vec", "Mat", "KSP", "TS", "MFN")
NUMBERS = ("PetscInt", "PetscReal", "PetscScalar")
# The arrays that follow one of these parameters have so many entries.
LENGTHS = {"count": "count", "p": "p + 1"}


@dataclass
class Argument:
    """One parameter: as the Fortran caller sees it, as C takes it, and the statements between the two."""
    name: str
    outer: str
    inner: str
    passed: str
    local: list[str] = field(default_factory=list)
    before: list[str] = field(default_factory=list)
    after: list[str] = field(default_factory=list)


@dataclass
class Types:
    enums: list[str] = field(default_factory=list)
    structs: list[str] = field(default_factory=list)


def checked(call: str) -> list[str]:
    return [f"call {call}", "if (ierr /= 0) return"]


def translate_value(kind: str, name: str, where: str) -> Argument | None:
    if kind in (*NUMBERS, "PetscEnum"):
        return Argument(name, f"{kind}, intent(in) :: {name}", f"{kind}, value :: {name}", name)
    if kind in OBJECTS:
        return Argument(name, f"{kind}, intent(in) :: {name}", f"PetscFortranAddr, value :: {name}",
                        f"ToHandle({name}%v)", before=checked(f"CheckCreated([{name}%v], {where}, ierr)"))
    if kind == "PetscBool":
        return Argument(name, f"PetscBool, intent(in) :: {name}", f"integer(C_PETSC_BOOL), value :: {name}",
                        f"ToBool({name})")
    if kind == "MFNType":
        return Argument(name, f"character(*), intent(in) :: {name}", f"character(kind=c_char) :: {name}(*)",
                        f"trim({name})//c_null_char")
    return None


def translate_pointer(kind: str, name: str) -> Argument | None:
    def converted(outer: str, inner: str, statement: str) -> Argument:
        return Argument(name, f"{outer}, intent(out) :: {name}", f"{inner} :: {name}", f"c_{name}",
                        local=[f"{inner} :: c_{name}"], after=[f"if (ierr == 0) {statement}"])

    if kind in (*NUMBERS, "PetscEnum"):
        return Argument(name, f"{kind}, intent(out) :: {name}", f"{kind} :: {name}", name)
    if kind in OBJECTS:
        return converted(kind, "PetscFortranAddr", f"{name}%v = FromHandle(c_{name})")
    if kind == "PetscBool":
        return converted(kind, "integer(C_PETSC_BOOL)", f"{name} = c_{name} /= 0")
    if kind == "const char *":
        return converted("character(*)", "type(c_ptr)", f"call CopyString(c_{name}, {name})")
    if kind.endswith("Fn"):
        return Argument(name, f"external :: {name}", f"type(c_funptr), value :: {name}",
                        f"ToFunction(c_funloc({name}))")
    if kind == "void":
        return Argument(name, f"type(*), target :: {name}(..)", f"type(c_ptr), value :: {name}", f"c_loc({name})")
    return None


def translate_array(kind: str, is_input: bool, name: str, length: str, where: str) -> Argument | None:
    check_length = checked(f"CheckLength(size({name}), {length}, {where}, ierr)")
    if kind in NUMBERS or kind.startswith("type("):
        declaration = f"{kind}, intent({'in' if is_input else 'inout'}) :: {name}"
        return Argument(name, f"{declaration}(:)", f"{declaration}(*)", name, before=check_length)
    if kind not in OBJECTS:
        return None
    entries = f"{name}(:{length})%v"
    before = [*check_length, *checked(f"CheckCreated({entries}, {where}, ierr)"), f"c_{name} = ToHandle({entries})"]
    if not is_input:
        # Results that are not wanted: an array that is left unallocated reaches C as NULL.
        before = [f"if (any(ToHandle({name}%v) /= 0)) then", *indent(before), "end if"]
    return Argument(name, f"{kind}, intent(in) :: {name}(:)", f"PetscFortranAddr, optional :: {name}(*)", f"c_{name}",
                    local=[f"PetscFortranAddr, allocatable :: c_{name}(:)"], before=before)


def translate(function: str, parameter: str, length: str, types: Types) -> Argument:
    argument = None
    if match := re.fullmatch(r"(.*?) ?(\*?)(\w+)(\[\])?", parameter):
        declared, star, name, brackets = match.groups()
        kind = declared.removeprefix("const ") if brackets else declared
        kind = "PetscEnum" if kind in types.enums else f"type({kind})" if kind in types.structs else kind
        where = f"'{name} of {function}()'"
        if not brackets:
            argument = translate_pointer(kind, name) if star else translate_value(kind, name, where)
        elif length and not star:
            argument = translate_array(kind, declared.startswith("const "), name, length, where)
    if not argument:
        sys.exit(f"{function}() has no Fortran binding: teach fortran/generate.py the parameter '{parameter}'")
    return argument


def indent(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def bind(function: str, parameters: str, types: Types) -> list[str]:
    arguments: list[Argument] = []
    length = ""
    for parameter in [] if parameters == "void" else parameters.split(", "):
        arguments.append(translate(function, parameter, length, types))
        length = LENGTHS.get(arguments[-1].name, length)
    names = [argument.name for argument in arguments]
    # A function that takes a callback is reached through its adapter in callbacks.c.
    symbol = f"{function}_Fortran" if "Fn *" in parameters else function
    interface = [f"function c_function({', '.join(names)}) &", f"  bind(C, name='{symbol}')",
                 *indent(["import", "integer(c_int) :: c_function", *(argument.inner for argument in arguments)]),
                 "end function"]
    body = [*(argument.outer for argument in arguments), "PetscErrorCode, intent(out) :: ierr",
            *(line for argument in arguments for line in argument.local),
            "interface", *indent(interface), "end interface",
            *(line for argument in arguments for line in argument.before),
            f"ierr = c_function({', '.join(argument.passed for argument in arguments)})",
            *(line for argument in arguments for line in argument.after)]
    return [f"subroutine {function}({', '.join([*names, 'ierr'])})", *indent(body), "end subroutine", ""]


def declare(source: str, types: Types) -> list[str]:
    """The constants and the structs. The names of the types are added to `types`."""
    lines = []
    for name, value in re.findall(r'^#define (\w+) +(\d+|"\w+")$', source, re.MULTILINE):
        lines.append(f"{'integer' if value.isdigit() else 'character(*)'}, parameter, public :: {name} = {value}")
    for body, name in re.findall(r"typedef enum \{(.*?)\} (\w+);", source, re.DOTALL):
        types.enums.append(name)
        values = [value.strip() for value in body.split(",") if value.strip()]
        lines += ["enum, bind(C)", *(f"  enumerator :: {value}" for value in values), "end enum",
                  *(f"public :: {value.split()[0]}" for value in values)]
    for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", source, re.DOTALL):
        types.structs.append(name)
        members = re.findall(r"(\w+) +(.*?);", body)
        lines += [f"type, bind(C), public :: {name}", *(f"  {kind} :: {names}" for kind, names in members), "end type"]
    return lines


def main() -> None:
    template, *headers = (Path(name).read_text() for name in sys.argv[1:])
    source = re.sub(r"/\*.*?\*/", "", "\n".join(headers), flags=re.DOTALL)
    types = Types()
    declarations = declare(source, types)
    procedures = []
    for prototype in re.findall(r"^MFNART_EXTERN (.*?);", source, re.DOTALL | re.MULTILINE):
        match = re.fullmatch(r"PetscErrorCode (\w+)\((.*)\)", " ".join(prototype.split()))
        if not match:
            sys.exit(f"'{prototype}' has no Fortran binding: a public function must return a PetscErrorCode")
        declarations.append(f"public :: {match[1]}")
        procedures += bind(match[1], match[2], types)
    print(template.replace("  @DECLARATIONS@", "\n".join(indent(declarations)))
          .replace("  @PROCEDURES@", "\n".join(indent(procedures))), end="")


if __name__ == "__main__":
    main()
