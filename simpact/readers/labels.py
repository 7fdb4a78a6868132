"""What headings and labels mean, in the languages in which censuses and surveys are published."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum


class Meaning(Enum):
    """What a column holds, or whom a row is about."""

    AGE = "age"
    SEX = "sex"
    MEN = "men"
    WOMEN = "women"
    #: Both sexes, or all ages.
    TOTAL = "total"
    #: A number of people, or their share.
    AMOUNT = "amount"


def words(text: str) -> list[str]:
    """Return the words of a label in lower case and without accents, also from ``AgeStart``."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W\d_]+", "".join(c for c in letters if not unicodedata.combining(c)))


_VOCABULARY = {
    meaning: frozenset(words(text))
    for meaning, text in {
        Meaning.AGE: (
            "age ages agegroup agegrp ageband agebin agestart startage ageend endage edad edades "
            "idade idades etaria etário età alter altersgruppe altersjahre leeftijd "
            "leeftijdsgroep ålder wiek umri umur usia yaş возраст вік العمر 年龄 年齢"
        ),
        Meaning.SEX: "sex gender sexe sexo sesso género geschlecht geslacht płeć jinsia пол 性别",
        Meaning.MEN: (
            "male males man men percentmale popmale homme hommes masculin masculins hombre hombres "
            "varón varones masculino masculina homem homens maschi uomini mann männer maenner "
            "männlich mannen mans män mænd menn mężczyźni wanaume laki pria erkek мужчины мужской "
            "чоловіки ذكور 男 男性"
        ),
        Meaning.WOMEN: (
            "female females woman women percentfemale popfemale femme femmes féminin féminins "
            "mujer mujeres femenino femenina mulher mulheres feminino feminina femmine donne frau "
            "frauen weiblich vrouw vrouwen vroue kvinnor kvinder kvinner kobiety wanawake "
            "perempuan wanita kadın женщины женский жінки إناث 女 女性"  # noqa: RUF001
        ),
        Meaning.TOTAL: (
            "total totals poptotal all both persons sum ensemble tous totale totaal ambos todos "
            "todas insgesamt gesamt zusammen ogółem jumla jumlah toplam всего итого 合计 総数"
        ),
        Meaning.AMOUNT: (
            "value values population pop count counts number n weight weights share percent "
            "percentage proportion fraction frequency freq people valeur effectif effectifs valor "
            "población população anzahl bevölkerung aantal"
        ),
    }.items()
}
#: The initials of men and of women. M alone says nothing: in Spanish it is the women. Nor do
#: M and V, which are mannen and vrouwen in Dutch, but mujeres and varones in Spanish.
_INITIALS = ("mf", "hf", "hm", "mw", "mk", "мж")
_ROW_LABEL = re.compile(r"id|index|row|name|label|X(\.\d+)?|Unnamed:.\d+|\.\.\.\d+", re.IGNORECASE)
_NOTE = re.compile(r"(source|note|comment|remark)s?", re.IGNORECASE)


def is_note(heading: str) -> bool:
    """Say whether a column holds remarks for people."""
    return _NOTE.fullmatch(heading) is not None


def is_aside(heading: str) -> bool:
    """Say whether a column holds remarks, or only numbers or names the rows."""
    return is_note(heading) or _ROW_LABEL.fullmatch(heading) is not None


def meaning(label: str) -> Meaning | None:
    """Return what a label stands for. A sex beats an age, and an age an amount."""
    found = set(words(label))
    matches = [each for each, known in _VOCABULARY.items() if found & known]
    sexes = [each for each in matches if each in (Meaning.MEN, Meaning.WOMEN)]
    if sexes:
        return sexes[0] if len(sexes) == 1 else None
    if Meaning.TOTAL in matches and Meaning.SEX in matches:
        return Meaning.TOTAL
    return matches[0] if matches else None


def meanings(labels: Sequence[str]) -> list[Meaning | None]:
    """Return what each label stands for, where a pair of initials such as M and F counts too."""
    found = [meaning(label) for label in labels]
    if Meaning.MEN in found or Meaning.WOMEN in found:
        return found
    spelt = [words(label) for label in labels]
    for men, women in map(tuple, _INITIALS):
        if all(any(initial in each for each in spelt) for initial in (men, women)):
            by_initials = {(True, False): Meaning.MEN, (False, True): Meaning.WOMEN}
            return [
                by_initials.get((men in each, women in each), other)
                for each, other in zip(spelt, found, strict=True)
            ]
    return found
